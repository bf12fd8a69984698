id: jrc_map_display
label: Map Display
category: '[JRC]'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Range and velocity
- id: span_db
  label: Colour Span (dB)
  dtype: real
  default: '60'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: map

asserts:
- ${ span_db > 0 }

templates:
  imports: |-
    from gnuradio import jrc
    from gnuradio.jrc import gui as jrc_gui
  make: |-
    jrc_gui.map_display(${title}, span_db=${span_db})
    ${gui_hint() % ('self.%s.widget' % id)}
  callbacks:
  - jrc.change(self.${id}, 'title', ${title})
  - jrc.change(self.${id}, 'span_db', ${span_db})

documentation: |
  Shows a range-velocity map, with a ring on each detection.

  Input:
      map: from Range-Velocity Map.

  Parameters:
      Colour Span: the range of levels that the colours cover, from the map's median up.

file_format: 1
