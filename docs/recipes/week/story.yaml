now: 2030-03-08T12:00:00Z
objects:
  news.story:
    undated: {}
    recent: {published_at: 2030-03-01T12:00:00Z}
    old: {published_at: 2030-03-01T11:59:59Z}
allowed:
  everyone:
    old: [view]
