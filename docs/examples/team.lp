\ Whom to put on a team: each brings a skill, and some pairs work well or badly together.
Maximize
 value: 4 ada + 3 ben + 5 cy + 2 dee + 3 eli
   + [ 6 ada * dee - 14 ada * ben - 8 ben * cy + 4 cy * dee - 12 cy * eli ] / 2
Subject To
Binary
 ada ben cy dee eli
End
