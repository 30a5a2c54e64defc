users:
  ann: {}
  bob: {}
objects:
  news.story:
    draft: {author_id: ann, status: draft}
    published: {author_id: ann, status: published}
  news.attachment:
    sketch: {story: draft}
    photo: {story: published}
allowed:
  ann:
    draft: [change]
    sketch: all
