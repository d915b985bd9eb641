lowdown = find_program('lowdown', required: get_option('man'), native: true)

# Each man page: its section, its page of the manual, and the summary if that page has no Name.
man_pages = {
  'lwm2mctl': ['1', 'lwm2mctl.md', []],
  'lwm2md.yaml': ['5', 'configuration.md', ['configuration of the LwM2M agent']],
  'lwm2md': ['8', 'lwm2md.md', []],
}

if lowdown.found()
  foreach name, page : man_pages
    custom_target(
      input: page[1],
      output: name + '.' + page[0],
      command: [find_program('../scripts/make-man.sh'), '@INPUT@', name, page[0], page[2]],
      env: {'LOWDOWN': lowdown.full_path(), 'VERSION': meson.project_version()},
      capture: true,
      install: true,
      install_dir: get_option('mandir') / 'man' + page[0],
    )
  endforeach
endif
