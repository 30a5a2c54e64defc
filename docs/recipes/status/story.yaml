users:
  ann: {}
  bob: {}
objects:
  news.story:
    draft: {author_id: ann, status: draft}
    review: {author_id: ann, status: review}
    published: {author_id: ann, status: published}
    archived: {author_id: ann, status: archived}
allowed:
  ann:
    draft: [view, change, delete]
    review: [view, change]
    published: [view]
