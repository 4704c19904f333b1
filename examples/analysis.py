"""Finds the runs in a recording, and takes control entropy and local stability from the longest bout.

stridewatch simulate run run.csv
python examples/analysis.py run.csv
"""

import argparse

import numpy as np

import stridewatch
from stridewatch import lab

LONGEST_S = 120


def describe(path: str) -> None:
    sessions = stridewatch.analyze(path)
    bouts = [bout for session in sessions for bout in session.bouts]
    if not bouts:
        raise SystemExit(f"{path} holds no running.")
    for session in sessions:
        print(f"Session: {session.running_s / 60:.1f} min of running, bouts: {len(session.bouts)}")

    bout = max(bouts, key=lambda each: each.end_s - each.start_s)
    rate_hz = sessions[0].rate_hz
    xyz = stridewatch.read_recording(path).samples(bout.start_s, min(bout.end_s, bout.start_s + LONGEST_S))
    x = np.linalg.norm(xyz, axis=1)
    print(f"From {bout.start_s:.0f} s, for {len(x) / rate_hz:.0f} s:")

    entropy = stridewatch.control_entropy(x, window=round(7.5 * rate_hz), hop=round(rate_hz))
    print(f"  Control entropy {np.nanmean(entropy):.2f}, over {len(entropy)} windows")

    if bout.cadence_spm is None:
        raise SystemExit("Its steps have no clear rhythm, so there is no exponent for a stride.")
    unbroken = np.ma.clump_unmasked(np.ma.masked_invalid(x))  # No exponent can span lost samples.
    x = x[max(unbroken, key=lambda part: part.stop - part.start)]
    delay = lab.embedding_delay(x, bins=16).delay
    dimension = lab.embedding_dimension(x, delay).dimension
    stride_samples = 2 * 60 * rate_hz / bout.cadence_spm
    stability = lab.local_stability(x, stride_samples, dimension=dimension, delay=delay)
    print(f"  Short-term Lyapunov exponent {stability.short_term:.2f} nats a stride")
    print(f"  (delay {delay} samples, dimension {dimension})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("recording")
    try:
        describe(parser.parse_args().recording)
    except ValueError as error:
        raise SystemExit(str(error)) from None


if __name__ == "__main__":
    main()
