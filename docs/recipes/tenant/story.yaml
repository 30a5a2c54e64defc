groups:
  Readers: [news.view_story]
users:
  ann: {groups: [Readers], profile: {tenant_id: 1}}
  drifter: {groups: [Readers]}
objects:
  news.story:
    ours: {tenant_id: 1}
    theirs: {tenant_id: 2}
grants:
  ann:
    theirs: [view]
allowed:
  ann:
    news.story: [view]
    ours: [view]
  drifter:
    news.story: [view]
