"""The proofs, their witnesses and the scorer sweep; and that each kind of job can fail."""

from dataclasses import replace

import pytest

from formal import sby, scorer
from formal.__main__ import main
from formal.proofs import PROOFS
from unison_kv.config import MAX_U32
from unison_kv.paths import RTL_DIR

BY_NAME = {proof.name: proof for proof in PROOFS}
IN_CI = [name for name in BY_NAME if not name.endswith("-large")]  # `make formal` runs them all.


@pytest.mark.slow
@pytest.mark.parametrize("name", IN_CI)
def test_proof(name, tmp_path):
    passed, detail = sby.run(BY_NAME[name], "prove", tmp_path)
    assert passed, detail


# The tree's core shares its harness and script with the scan's, so it is left to `make formal`.
@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in IN_CI if name != "core-tree"])
def test_witnesses(name, tmp_path):
    passed, detail = sby.run(BY_NAME[name], "cover", tmp_path)
    assert passed, detail


@pytest.mark.slow
def test_both_rankers_score_exactly_for_every_sigma(tmp_path):
    assert {hazard for gap, hazard, _ in scorer.cases() if gap == MAX_U32} == set(range(4096))
    passed, detail = scorer.sweep(tmp_path)
    assert passed, detail


@pytest.mark.slow
@pytest.mark.parametrize("stepwise", [(), [1]])
def test_a_faulty_design_is_not_proved(stepwise, tmp_path):
    proof = replace(BY_NAME["fifo-2"], stepwise=stepwise)
    passed, detail = sby.run(proof, "prove", tmp_path, proof.faults[0])
    assert not passed
    assert "induction fails" in detail


@pytest.mark.slow
def test_a_witness_out_of_reach_fails(tmp_path):
    passed, detail = sby.run(replace(BY_NAME["fifo-2"], depth=2), "cover", tmp_path)
    assert not passed
    assert "Unreached" in detail


@pytest.mark.slow
def test_the_command_catches_a_planted_fault(tmp_path, capsys):
    assert main(["--only", "fifo-2", "--faults", "--out", str(tmp_path)]) == 0
    assert "breaks oldest_comes_out" in capsys.readouterr().out
    assert main(["--only", "nothing"]) == 2


def test_every_proof_has_a_fault_that_still_fits_the_rtl():
    for proof in PROOFS:
        assert proof.faults, proof.name
        for fault in proof.faults:
            assert next(RTL_DIR.rglob(fault.file)).read_text().count(fault.old) == 1, fault
