# An upright panel of 4 columns and 3 rows, which measures azimuth and elevation.
waveform: {center_freq: 28 GHz, samp_rate: 100 MS/s, fft_len: 1024, cp_len: 128, n_symbols: 64}
array: {positions: {panel: [4, 3]}}  # half a wavelength apart
detector: {max_velocity: 100}
targets:
  - {name: above, range: 40, velocity: 20, angle: 10, elevation: 35, snr_db: -10}
  - {name: below, range: 75, velocity: -35, angle: -40, elevation: -10, snr_db: -10}
  # Places are [x, y] in metres. This one flies past, 30 m above the radar.
  - {name: flying, position: [-30, 110], height: 30, velocity: [25, -10], snr_db: -15}
