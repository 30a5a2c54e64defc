users:
  ann: {}
  former: {is_active: false}
objects:
  news.story:
    draft: {status: draft}
    published: {status: published}
allowed:
  everyone:
    published: [view]
