meson.add_install_script('install-default.sh', files('lwm2md.yaml'), config_dir)
