import os

if __name__ == "__main__":
    # Before numpy loads, so that "one core" holds for every library. rmpp's threads are arguments.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"

    from benchmarks.cli import main

    main()
