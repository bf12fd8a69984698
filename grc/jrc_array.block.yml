id: jrc_array
label: JRC Array
category: '[JRC]'
flags: [show_id, python]

parameters:
- id: path
  label: YAML File
  dtype: file_open
  hide: ${ 'none' if path else 'part' }
- id: shape
  label: RX Shape
  dtype: enum
  default: line
  options: [line, ring, panel, listed]
  option_labels: [Line, Ring, Panel, Listed positions]
  hide: ${ 'all' if path else 'part' if shape == 'line' else 'none' }
- id: n_rx
  label: RX Antennas
  dtype: int
  default: '8'
  hide: ${ 'all' if path or shape not in ('line', 'ring') else 'none' }
- id: radius
  label: Radius (wavelengths)
  dtype: raw
  default: None
  hide: ${ 'all' if path or shape != 'ring' else 'part' if radius is None else 'none' }
- id: columns
  label: Columns
  dtype: int
  default: '4'
  hide: ${ 'all' if path or shape != 'panel' else 'none' }
- id: rows
  label: Rows
  dtype: int
  default: '2'
  hide: ${ 'all' if path or shape != 'panel' else 'none' }
- id: positions
  label: RX Positions (wavelengths)
  dtype: raw
  default: '[(0, 0, 0), (0.5, 0, 0), (2, 0, 0), (3, 0, 0)]'
  hide: ${ 'all' if path or shape != 'listed' else 'none' }
- id: n_tx
  label: TX Antennas
  dtype: int
  default: '8'
  hide: ${ 'all' if path or tx_positions is not None else 'none' }
- id: spacing
  label: Spacing (wavelengths)
  dtype: real
  default: '0.5'
  hide: ${ 'all' if path else 'none' if shape in ('line', 'panel') else 'part' }
- id: tx_angle
  label: TX Beam (degrees)
  dtype: real
  default: '0'
  hide: ${ 'all' if path or tx_positions is not None else 'none' }
- id: tx_positions
  label: TX Positions (wavelengths)
  dtype: raw
  default: None
  hide: ${ 'all' if path else 'part' if tx_positions is None else 'none' }

value: >-
  ${ jrc.load_scenario(path).array if path else jrc.Array(
  **{'n_rx': n_rx} if shape == 'line' else {'positions':
  jrc.Array.ring(n_rx, radius).positions if shape == 'ring' else
  jrc.Array.panel(columns, rows, spacing).positions if shape == 'panel' else positions},
  **{'n_tx': n_tx, 'tx_angle': tx_angle} if tx_positions is None else {'tx_positions': tx_positions},
  spacing=spacing) }

asserts:
- ${ 1 <= n_rx <= 256 }
- ${ n_tx >= 1 }
- ${ spacing > 0 }
- ${ -90 <= tx_angle <= 90 }

templates:
  imports: from gnuradio import jrc
  var_make: |-
    % if path():
    self.${id} = ${id} = jrc.load_scenario(${path}).array
    % else:
    self.${id} = ${id} = jrc.Array(
    % if str(shape) == 'line':
        n_rx=${n_rx},
    % elif str(shape) == 'ring':
        positions=jrc.Array.ring(${n_rx}, ${radius}).positions,
    % elif str(shape) == 'panel':
        positions=jrc.Array.panel(${columns}, ${rows}, ${spacing}).positions,
    % else:
        positions=${positions},
    % endif
    % if str(tx_positions) == 'None':
        n_tx=${n_tx},
        tx_angle=${tx_angle},
    % else:
        **{'n_tx': ${n_tx}, 'tx_angle': ${tx_angle}} if isinstance(${tx_positions}, type(None)) else {'tx_positions': ${tx_positions}},
    % endif
        spacing=${spacing})
    % endif
  callbacks:
  - >-
    self.set_${id}(getattr(jrc.load_scenario(${path}), 'array') if ${path} else jrc.Array(
    **{'n_rx': ${n_rx}} if '${shape}' == 'line' else {'positions':
    getattr(jrc.Array.ring(${n_rx}, ${radius}), 'positions') if '${shape}' == 'ring' else
    getattr(jrc.Array.panel(${columns}, ${rows}, ${spacing}), 'positions') if '${shape}' == 'panel' else ${positions}},
    **{'n_tx': ${n_tx}, 'tx_angle': ${tx_angle}} if isinstance(${tx_positions}, type(None)) else {'tx_positions': ${tx_positions}},
    **{'spacing': ${spacing}}))

documentation: |
  The antennas, set once for all blocks. Give this block the ID "array".

  Lengths count in wavelengths. x points towards positive angles, y along broadside and z up.

  Parameters:
      YAML File: takes the section "array" of a configuration file in place of the values. Give the full path.
      RX Shape: a line along x, a level ring, an upright panel that faces broadside, or any list of (x, y, z).
      Radius: None puts a ring's neighbours half a wavelength apart.
      TX Antennas, TX Beam: a line along x that sends one stream, and where its beam points, from broadside. One antenna sends in all directions.
      Spacing: between the neighbours of a line or a panel, and of the TX line.
      TX Positions: a list of (x, y, z) in place of the TX line. Each element sends a stream of its own, which gives a virtual array.
          Then enter array.n_streams as the frame source's TX Streams.

file_format: 1
