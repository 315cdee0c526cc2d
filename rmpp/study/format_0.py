"""The fingerprints that rmpp 0.1.0 gave its own functions and classes.

They hung on its version, its modules' paths and its default arguments, so they cannot be computed
again. Folders of format 0 are compared by means of them, and they must never change.
"""

VERSION = "0.1.0"
DIGESTS = {
    "PointProcesses": "643017842ef51601d9fe43cde489cc3f82d88714aacfcde3a73de853b2393c48",
    "Prior": "6ac8e34c1bf90e397a7ade429b9d0bd88af9c2ba48c3240e70860b196b2b41d0",
    "TimeScale": "71f0fd9520c8072c3b72b8748d9a94faa944d21a2f9d2458023e9ae2a8e1f384",
    "cdf": "14396bf3b2e3c9e2ad81bb71cca777aa91400a9973fccaea24e413e9287150a3",
    "density": "da7b3d2df6e4136e3696250b60f91560fc7bee5b5f895400596250c0cc75be8a",
    "exact_posterior": "f99585e82dcae2d3a561a74c0d458f479b6fc0169761f85ce8e5edce60310d4b",
    "from_registered": "aafdcbc7250198d8364fb051e4015c8bc0e718e553859ba4703456af91bd7b39",
    "load": "e728598c42e34ac09f5567a1596ef6b91364bb00bbc25e5278c3d01f714e1f1a",
    "peaks": "636f88f96a0f966088e4dc7300c35b71f67b32fe61c88ccea2dce703864cd01a",
    "quantile": "cc17a453f03cc79aae3e7e6d187dc7d733f43924b5c190e26bd87986b5afb98a",
    "read_events": "5a3c9de795dacec358e4369d668ad1f3ca12aa4bd19b730c02325a3e5915753c",
    "read_series": "c46b43af2ba34ccceaf02e2cb623864c162217e3f0f74fec41f802281b5eaddb",
    "register": "98ee1d2c33eb0acd2199a1792de7bd3eedaf4cf1f275985088dff54518ad0d9f",
    "register_kernel": "f5716da3dbab66517184f039ab867ea7b5825ddfd842dc636e2c4dd88ec1d65f",
    "registered_times": "2602468222f688f7fe284248f52c0c594627454185ced59091553f5211edd984",
    "sample_prior": "edf33a49cc755bb52fbea4c1195f8f5ebf9c227b2bb1e185ddced768452e0018",
    "save": "d5e01323aee7bbe1ca087c263c8dd761a6a7dd4f9c36f149f3103b5dc8500bd0",
    "seasonal_threshold": "9e6b720b8130ce06606587e2d067c52ac9a28b3fda869b4d0e723c210970435e",
    "spi": "9bcc0bcafadb311af35165446692c5398e9f8c4db5b2675002ce49de500bfb35",
    "spi_reference": "8626a986b7b8ec12722a3db73c0d0b7e5cdd4b0b23ab2b1ee4f20e255b066fee",
    "summary": "01ac87f0df254627f716bc355357f68ee4dee83c5b53c178c1a9416e1ab04673",
    "to_registered": "72576b5b1e3020187ad534f929b0551b74764629886b50a4c1dabe69bb8e25b6",
    "wasserstein": "69ae74f1fa80b5b4f3c5bfd3d33341b05e9449606d090c53606dea751de6fa97",
    "simulate.Scenario": "8a83c4a33658302908b53deeba8787c78fa5c5aadbc01e657d1a127cb90a6d21",
    "simulate.Simulation": "448131b51cf140cb82d1dc745bbce4c0405b2a205a3967951cd1ac30db26968d",
    "simulate.beta_warps": "654e2a302e5c32b5fb08c19a2bd83a6d4a693fedc2152dd17e3288f8ffdb3702",
    "simulate.dirichlet_warps": "a576bd3d1710f2864fea004cbc5893dfb749fa021fb4df18e8c408a139ce18a1",
    "simulate.large_n": "81f72b6f7b7cff7d29830f7df33e3ac7cc62207e4b95f1a0ac4e804aab7f4129",
    "simulate.misspecified": "379ba6d00c093f1a45e164eac77126eceac902e3753aa4495c6df0578daf84ba",
    "simulate.sine_warps": "c887aa8a4341223c1729c17009282b3d0c3c720e5b5f61e3778f895648a85334",
    "simulate.small_n": "14d19eb9ba0c632c1c6a917d57c850e2df96eedb49001d871432f4e95d546401",
    "simulate.zeta_warps": "89e951156b53a346ccc734a6d3a51d4c89a257ab8f0865f43cbd836b30f1a41c",
    "study.run": "ea5c44ee67d30e24c660ab86675e0ae95d0a6435722c49c3db74aa71a43d33b1",
    "study.summary": "a8ac64db6dee557e27eab0705abec67a4d53218a8152fba72dbfc256b6d979f0",
    "study.unregistered": "bd392531069e41a1942fae13f53bb9e6c745e0273d7c1157545b0ba16dc8368a",
    "events.processes._restore": "60ea82a5a69a8d6d2a717faa410cb3673f2ed40fefed247ee5cd60475aa36d1b",
}
