executable('responder', 'responder.c')
executable('codecs', 'codecs.c', dependencies: codec)
