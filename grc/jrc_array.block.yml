id: jrc_array
label: JRC Array
category: '[JRC]'
flags: [show_id, python]

parameters:
- id: n_rx
  label: RX Antennas
  dtype: int
  default: '8'
- id: n_tx
  label: TX Antennas
  dtype: int
  default: '8'
- id: spacing
  label: Spacing (wavelengths)
  dtype: real
  default: '0.5'
- id: tx_angle
  label: TX Beam (degrees)
  dtype: real
  default: '0'

value: ${ jrc.Array(n_rx=n_rx, n_tx=n_tx, spacing=spacing, tx_angle=tx_angle) }

asserts:
- ${ 1 <= n_rx <= 256 }
- ${ n_tx >= 1 }
- ${ spacing > 0 }
- ${ -90 <= tx_angle <= 90 }

templates:
  imports: from gnuradio import jrc
  var_make: |-
    self.${id} = ${id} = jrc.Array(
        n_rx=${n_rx},
        n_tx=${n_tx},
        spacing=${spacing},
        tx_angle=${tx_angle})

documentation: |
  The uniform linear arrays, set once for all blocks. Give this block the ID "array".

  Parameters:
      TX Beam: where the transmit beam points, from broadside.

file_format: 1
