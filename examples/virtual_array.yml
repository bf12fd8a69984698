# Four TX and four RX antennas, whose pairs make a virtual line of 16 with a quarter of the RX line's beam width.
waveform: {center_freq: 28 GHz, samp_rate: 100 MS/s, fft_len: 1024, cp_len: 128, n_symbols: 64}
array:
  n_rx: 4  # half a wavelength apart
  tx_positions: {line: 4, spacing: 2}
detector: {max_velocity: 100}
simulation: {multiplexing: alternate}  # or interleaved, or independent
targets:
  # These two share range and velocity, and lie within one beam of the RX line.
  - {name: left, range: 60, velocity: 30, angle: -5, snr_db: -10}
  - {name: right, range: 60, velocity: 30, angle: 5, snr_db: -10}
  - {name: far, range: 130, velocity: -45, angle: 35, snr_db: -15}
