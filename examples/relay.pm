// A message crosses a chain of relays. The last link loses it one time in five, and the
// sender tries three times.
//
// Strong bisimulation counts steps, so it must tell the relays apart. Weak bisimulation
// does not, and keeps every value that has no step bound:
//
//   markcert reduce examples/relay.pm --props examples/relay.props --relation weak-bisim

dtmc

const int RELAYS = 6;
const int TRIES = 3;
const double busy = 0.3; // a relay holds the message for another step
const double loss = 0.2;

module message
  relay : [1..RELAYS];
  attempt : [1..TRIES];
  outcome : [0..2]; // 0 under way, 1 delivered, 2 given up

  [] outcome=0 & relay<RELAYS -> busy : true + 1-busy : (relay'=relay+1);
  [] outcome=0 & relay=RELAYS & attempt<TRIES ->
       1-loss : (outcome'=1) + loss : (relay'=1) & (attempt'=attempt+1);
  [] outcome=0 & relay=RELAYS & attempt=TRIES -> 1-loss : (outcome'=1) + loss : (outcome'=2);
  [] outcome>0 -> true;
endmodule

label "delivered" = outcome=1;
