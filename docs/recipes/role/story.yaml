users:
  ann: {}
  bob: {}
objects:
  news.story:
    joint:
      team:
        members: [{user_id: ann, role: admin}, {user_id: bob, role: reader}]
    teamless: {}
allowed:
  ann:
    joint: [delete]
