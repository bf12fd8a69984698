# Eight antennas on a level ring, which measures the azimuth over the full circle.
waveform: {center_freq: 28 GHz, samp_rate: 100 MS/s, fft_len: 1024, cp_len: 128, n_symbols: 64}
array: {positions: {ring: 8}}  # neighbours are half a wavelength apart
detector: {max_velocity: 100}
targets:
  - {name: ahead, range: 40, velocity: 20, angle: 10, snr_db: -10}
  - {name: to the right, range: 75, velocity: -35, angle: 95, snr_db: -10}
  - {name: behind, range: 120, velocity: 50, angle: -150, snr_db: -15}
