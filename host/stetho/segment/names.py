"""The segmenters by name, apart from their code so that the command line can list them cheaply."""

DEFAULT_SEGMENTER = "network"
PAPER_SEGMENTERS = ("baranek", "martinez", "elsegaier", "voss")
SEGMENTERS = (DEFAULT_SEGMENTER, "device", *PAPER_SEGMENTERS)
