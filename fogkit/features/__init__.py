"""Windows, spectra and wavelets: arrays in, arrays out."""
