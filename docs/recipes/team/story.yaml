users:
  ann: {}
  bob: {}
objects:
  news.story:
    joint:
      team:
        members: [{user_id: ann}, {user_id: bob}]
    anns:
      team:
        members: [{user_id: ann}]
    teamless: {}
allowed:
  ann:
    joint: [view, change]
    anns: [view, change]
  bob:
    joint: [view, change]
