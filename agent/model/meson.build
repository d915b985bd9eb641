model_library = static_library('model',
  'definition.c',
  'path.c',
  'records.c',
  'value.c',
  dependencies: [base],
)
model = declare_dependency(link_with: model_library, dependencies: [base])
agent_libraries += model_library
