// The map's geometry, which needs no browser.

import assert from "node:assert/strict";
import { it } from "node:test";
import { layOut } from "../../static/src/draw/layout.js";
import { Network } from "../../static/src/model/network.js";

/** The map's size and rem. */
const SCREENS = { projector: [856, 288, 16], laptop: [964, 326, 18], phone: [334, 370, 15] };
/** Nodes, committees, referees and partial set. */
const NETWORKS = [
  [32, 2, 5, 2],
  [128, 5, 11, 3],
  [256, 8, 15, 3],
  [1000, 15, 31, 5],
];

/** A round with uneven committees, in which committee 0 has lost two leaders. */
function seated(nodes, committees, referees, partial) {
  const network = new Network();
  const apply = (type, fields) => network.apply({ type, round: 1, tick: 0, seq: 0, ...fields });
  const ids = [...Array(nodes).keys()];
  const leaders = ids.splice(0, committees);
  const sets = leaders.map(() => ids.splice(0, partial));
  apply("started", { nodes, capacity: [] });
  apply("round", { leaders, partial_sets: sets, referees: ids.splice(0, referees) });
  ids.slice(2).forEach((node) => apply("joined", { node, committee: node % 17 ? node % committees : 0 }));
  apply("eviction", { committee: 0, term: 0, charge: "silence", leader: leaders[0], successor: sets[0][0] });
  apply("eviction", { committee: 0, term: 1, charge: "silence", leader: sets[0][0], successor: sets[0][1] });
  return network;
}

for (const [screen, [width, height, rem]] of Object.entries(SCREENS)) {
  it(`gives every node a place of its own on a ${screen}`, () => {
    for (const sizes of NETWORKS) {
      const { spots } = layOut(seated(...sizes), width, height, rem);
      for (let id = 0; id < sizes[0]; id++) {
        const { x, y, radius } = spots[id];
        const inside = radius <= x && x + radius <= width && radius <= y && y + radius <= height;
        assert.ok(inside && radius >= 1, `node ${id} of ${sizes[0]} cannot be seen`);
        const other = spots.findIndex((spot) => Math.hypot(spot.x - x, spot.y - y) < spot.radius + radius);
        assert.equal(other, id, `nodes ${other} and ${id} of ${sizes[0]} overlap`);
      }
    }
  });
}
