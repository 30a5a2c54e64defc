users:
  ann: {}
  bob: {}

objects:
  notes.note:
    diary: {owner_id: ann}
    recipe: {owner_id: ann, shared: true}

allowed:
  ann:
    diary: all
    recipe: all
  bob:
    recipe: [view]
