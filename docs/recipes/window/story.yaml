now: 2030-03-02T12:00:00Z
users:
  ann: {}
objects:
  news.story:
    undated: {author_id: ann}
    tomorrow: {author_id: ann, published_at: 2030-03-03}
    fresh: {author_id: ann, published_at: 2030-03-01T12:00:01Z}
    stale: {author_id: ann, published_at: 2030-03-01T12:00:00Z}
allowed:
  ann:
    fresh: [change]
