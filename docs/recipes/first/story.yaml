users:
  ann: {}
  bob: {}
  eve: {groups: [Editors]}

objects:
  news.story:
    draft: {author_id: ann, status: draft}
    old: {author_id: ann, status: archived}

allowed:
  ann:
    draft: [change]
  eve:
    draft: [change]
