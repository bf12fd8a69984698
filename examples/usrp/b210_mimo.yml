# USRP B210 as a MIMO radar; not yet tried on one. Two TX and two RX antennas make a line of four virtual elements:
# put the RX antennas (on RX2) half a wavelength apart, and the TX antennas (on TX/RX) a whole one, both with channel 1
# on the side of positive angles. Calibrate on a reflector. Two channels each way over USB 3: 80 MB/s in and as much out.
# Set center_freq to your carrier, and give --freq and --tx-gain.
waveform: {center_freq: 5.8e9, samp_rate: 10e6, fft_len: 512, cp_len: 64, n_symbols: 256}
array: {n_rx: 2, tx_positions: [[0, 0, 0], [1, 0, 0]]}
detector: {max_velocity: 60, remove_clutter: true}
simulation: {guard_carriers: 52, dc_carriers: 1, multiplexing: interleaved}
radio:
  args: type=b200,master_clock_rate=20e6
  rx_antenna: RX2
  tx_antenna: TX/RX
