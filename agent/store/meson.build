store_library = static_library('store',
  'backlog.c',
  'bytes.c',
  'document.c',
  'file.c',
  'index.c',
  'ledger.c',
  'pack.c',
  'recovery.c',
  'segment.c',
  'store.c',
  'timeline.c',
  'writer.c',
  dependencies: [model, base],
)
store = declare_dependency(link_with: store_library, dependencies: [model, base])
agent_libraries += store_library
