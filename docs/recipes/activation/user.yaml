users:
  newcomer: {is_active: false}
  banned: {is_active: false}
  ann: {}
objects:
  auth.user:
    new account: {id: newcomer}
    old account: {id: banned, last_login: 2029-06-01}
    anns account: {id: ann}
allowed:
  newcomer:
    new account: [activate]
