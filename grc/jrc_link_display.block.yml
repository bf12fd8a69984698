id: jrc_link_display
label: Link Display
category: '[JRC]'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Link
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: status

asserts:
- ${ len(title) < 200 }

templates:
  imports: |-
    from gnuradio import jrc
    from gnuradio.jrc import gui as jrc_gui
  make: |-
    jrc_gui.link_display(${title})
    ${gui_hint() % ('self.%s.widget' % id)}
  callbacks:
  - jrc.change(self.${id}, 'title', ${title})

documentation: |
  Shows the equalised constellation of the newest frame, its SNR per subcarrier, its carrier frequency offset (CFO),
  and the packets received and lost.

  Input:
      status: from a link receiver.

file_format: 1
