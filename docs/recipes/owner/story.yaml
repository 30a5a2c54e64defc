users:
  ann: {permissions: [news.change_story]}
  bob: {}
objects:
  news.story:
    anns: {author_id: ann}
    bobs: {author_id: bob}
allowed:
  ann:
    news.story: [change]
    anns: [change]
