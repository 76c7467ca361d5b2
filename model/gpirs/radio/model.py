"""What the hardware sends back for one transfer, whatever its bytes and its length."""

import numpy as np
from numpy.typing import NDArray

from gpirs.fixed import model
from gpirs.radio import scaler
from gpirs.radio.records import Records, Status

CHUNK_BYTES = 1 << 22  # of problems at a time, which keeps memory flat


def exchange(records: Records, transfer: bytes | NDArray) -> NDArray:
    """The answers, of type `records.answer`, to the bytes up to one `tlast`."""
    problems, ending = split(records, transfer)
    answers = np.zeros(len(problems), records.answer)
    answers["identity"], answers["tag"] = records.identity, problems["tag"]
    answers["status"][-1] = ending

    most, asked = records.program.iterations, problems["iterations"]
    answers["iterations"] = np.where((asked >= 1) & (asked <= most), asked, most)
    size = max(CHUNK_BYTES // records.problem.itemsize, 1)
    for count in np.unique(answers["iterations"]).tolist():
        (alike,) = np.nonzero(answers["iterations"] == count)
        for which in np.split(alike, range(size, len(alike), size)):
            codes = scaler.core_codes(records, problems[which])
            words, saturated = model.run(records.program, codes, count)
            for name, field in scaler.answer_fields(records, words).items():
                answers[name][which] = field.reshape(-1, *records.answer[name].shape)
            answers["status"][which] |= saturated * np.uint16(Status.SATURATED)
            answers["status"][which] |= unmet(words) * np.uint16(Status.UNMET)
    return answers


def unmet(outputs: model.Words) -> NDArray[np.bool_]:
    """Which problems have a negative margin. Only a core for guaranteed rates reports one."""
    if outputs.fields[-1].name != "margin":
        return np.zeros(len(outputs), np.bool_)
    return outputs.codes[:, -1, 0] < 0


def split(records: Records, transfer: bytes | NDArray) -> tuple[NDArray, Status]:
    """The problems that the core finds in a transfer, and the flags that the final one gets.

    A problem with another identity cannot be trusted to say `last`, so it is the final one too.
    """
    sent = transfer.tobytes() if isinstance(transfer, np.ndarray) else bytes(memoryview(transfer))
    size = records.problem.itemsize
    whole = sent.ljust(max(-(-len(sent) // size), 1) * size, b"\0")
    problems = np.frombuffer(whole, records.problem)
    foreign = problems["identity"] != records.identity
    (finals,) = np.nonzero(foreign | (problems["last"] != 0))
    count = finals[0] + 1 if len(finals) else len(problems)

    flags = {
        Status.TOO_SHORT: len(sent) < count * size or not len(finals),
        Status.TOO_LONG: len(sent) > count * size,
        Status.WRONG_IDENTITY: foreign[count - 1],
    }
    return problems[:count], Status(sum(flag for flag, raised in flags.items() if raised))
