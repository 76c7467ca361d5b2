from gpirs import Config
from gpirs_hw import Core, generate
from gpirs_hw.synthesis import memories


def test_a_core_with_its_memories_in_files_passes_its_bench(icarus, tmp_path, monkeypatch):
    monkeypatch.setattr(memories, "LARGE", 16)
    design = generate(Core(1, 1, config=Config(iterations=1, series=2)), tmp_path)[0]
    design.write_text(moved := memories.move_contents(design.read_text(), tmp_path))
    assert "$readmemh" in moved
    assert "  initial begin" in moved  # the small ones stay
    assert "PASS" in icarus(tmp_path, "gpirs_core_tb.v", design.name).stdout
