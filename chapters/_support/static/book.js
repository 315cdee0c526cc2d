// What the theme leaves undone: cues for sideways scrolling, the drawers, and copying cells.
document.addEventListener("DOMContentLoaded", async () => {
  const all = (selector) => [...document.querySelectorAll(selector)];

  // A link to a heading on the same page would leave the drawer covering it.
  document.addEventListener("click", (event) => {
    if (event.target.closest("a[href]")) event.target.closest("dialog")?.close();
  });

  // A cell is copied with the cells above it that it needs. examples.py says which.
  const cells = JSON.parse(document.getElementById("book-cells")?.textContent ?? "[]");
  const inputs = all(".cell_input .highlight");
  const shown = cells.filter((cell) => cell.shown);
  const aim = (event) => {
    const button = event.target.closest?.(".cell_input .copybtn");
    const cell = button && shown[inputs.indexOf(button.parentElement)];
    const last = cells.indexOf(cell);
    if (!cell || cell.start === last) return;
    const copy = document.getElementById("book-copy") ?? document.createElement("pre");
    const code = cells.slice(cell.start, last + 1).map((each) => each.code);
    Object.assign(copy, { id: "book-copy", hidden: true, textContent: code.join("\n\n") });
    document.body.append(copy);
    button.dataset.clipboardTarget = "#book-copy";
    if (!button.matches(".success")) button.dataset.tooltip = "Copy, with the code that leads here";
  };
  for (const type of ["pointerover", "focusin", "click"]) {
    document.addEventListener(type, aim, { capture: true });
  }

  // Phones draw no scroll bars, so say when a table or an equation goes on beyond the edge.
  await window.MathJax?.startup?.promise;
  const boxes = "div.math mjx-container, .output.text_html, .pst-scrollable-table-container";
  for (const box of all(`article :is(${boxes})`)) {
    const cue = document.createElement("div");
    cue.className = "scroll-cue";
    cue.ariaHidden = "true";
    (box.closest("div.math") ?? box).before(cue);
    const update = () => {
      const spare = box.scrollWidth - box.clientWidth;
      const more = spare - box.scrollLeft > 2;
      cue.hidden = spare <= 2;
      cue.textContent = more ? "Scroll for more →" : "← Scroll back";
      box.classList.toggle("more-to-the-right", more);
    };
    const observer = new ResizeObserver(() => requestAnimationFrame(update));
    [box, ...box.querySelectorAll("table, mjx-math")].forEach((each) => observer.observe(each));
    box.addEventListener("scroll", update, { passive: true });
    document.fonts.ready.then(update);
    update();
  }
});
