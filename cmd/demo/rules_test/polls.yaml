users:
  reader: {}
  voter: {permissions: [polls.can_vote]}

objects:
  polls.poll:
    lunch: {question: "Where shall we have lunch?"}

allowed:
  reader:
    lunch: [view]
  voter:
    polls.poll: [can_vote]
    lunch: [view, can_vote]
