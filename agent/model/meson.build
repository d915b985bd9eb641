model_library = static_library('model',
  'definition-xml.c',
  'definition.c',
  'execute.c',
  'live.c',
  'object.c',
  'path.c',
  'read.c',
  'records.c',
  'stage.c',
  'task.c',
  'transaction.c',
  'tree.c',
  'value.c',
  'walk.c',
  dependencies: [base],
)
model = declare_dependency(link_with: model_library, dependencies: [base])
agent_libraries += model_library
