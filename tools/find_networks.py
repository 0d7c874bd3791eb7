"""Beam search for the parity networks in qaa_builtin/decompositions/catalogue.py.

    python tools/find_networks.py 01,12,23,34,25 --ending open

A state is the parity on each wire and the set of parities seen so far. Each round adds one CX to
every state and keeps the most promising. The result is short, but not proved to be the shortest.
"""

import argparse

import numpy as np


def distance_to_ending(masks, ending, anchored):
    """How far each state's wires are from an allowed ending, roughly in gates."""
    distance = np.zeros(len(masks))
    if ending == "permutation":
        distance += (np.bitwise_count(masks) - 1).sum(axis=1)
    if anchored:
        distance += np.bitwise_count(masks[:, 0] ^ 1) + (masks[:, 1:] & 1).sum(axis=1)
    return distance


def search(edges, ending, anchored, beam, ending_factor, seed):
    """The CX gates of the first complete network found, as words such as ``21``, or None."""
    qubits = 1 + max(map(max, edges))
    moves = np.array([*edges, *(edge[::-1] for edge in edges)])
    random = np.random.default_rng(seed)
    # Zobrist hashing: random keys give each state one number, by which duplicates are dropped.
    parity_keys = random.integers(2**63, size=2**qubits, dtype=np.uint64)
    wire_keys = random.integers(2**63, size=qubits, dtype=np.uint64)
    masks = 1 << np.arange(qubits, dtype=np.uint16)[None]
    seen = np.zeros((1, 2**qubits), dtype=bool)
    seen[0, [0, *masks[0]]] = True
    unseen, keys, history = np.array([(~seen).sum()]), np.zeros(1, dtype=np.uint64), []
    for _ in range(3 * 2**qubits):
        parent, move = np.divmod(np.arange(len(masks) * len(moves)), len(moves))
        rows, (control, target) = np.arange(len(parent)), moves[move].T
        masks = masks[parent]
        parity = masks[rows, target] = masks[rows, target] ^ masks[rows, control]
        is_new = ~seen[parent, parity]
        unseen, keys = unseen[parent] - is_new, keys[parent] ^ parity_keys[parity] * is_new
        distance = distance_to_ending(masks, ending, anchored)
        done = np.flatnonzero((unseen == 0) & (distance == 0))
        if len(done):
            state, words = done[0], []
            for parents, chosen in reversed([*history, (parent, move)]):
                words.append("{}{}".format(*moves[chosen[state]]))
                state = parents[state]
            return words[::-1]
        _, distinct = np.unique(keys + masks @ wire_keys, return_index=True)
        # The ending matters more as the last parities come into view.
        score = unseen + ending_factor * distance * np.exp(-unseen / (2 * qubits))
        kept = distinct[np.argsort(score[distinct], kind="stable")[:beam]]
        masks, unseen, keys, seen = masks[kept], unseen[kept], keys[kept], seen[parent[kept]]
        seen[np.arange(len(kept)), parity[kept]] = True
        history.append((parent[kept], move[kept]))
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("edges", help="pairs of wires 0 to 9, such as 01,12,13")
    parser.add_argument("--ending", choices=("open", "permutation"), default="permutation")
    parser.add_argument("--anchored", action="store_true", help="restore wire 0, unmixed")
    # The next two defaults are judgements. A wider beam is slower, and may find a shorter network.
    parser.add_argument("--beam", type=int, default=20_000)
    parser.add_argument(
        "--weight",
        dest="ending_factor",
        type=float,
        default=0.6,
        help="how much the distance to the ending counts",
    )
    parser.add_argument("--seed", type=int, default=0)
    settings = vars(parser.parse_args())
    edges = [tuple(map(int, pair)) for pair in settings.pop("edges").split(",")]
    words = search(edges, **settings)
    if words is None:
        raise SystemExit("None found: try a wider --beam, or another --weight or --seed.")
    print(len(words), " ".join(words))


if __name__ == "__main__":
    main()
