import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from scipy.special import logsumexp
from toys import TOY, queue, without_reports

import calib
from calib.observations.counts import Counts
from calib.observations.summaries import summaries_of_exit
from calib.prediction.precision import doubt_of_posterior, with_doubt
from calib.problem import Space
from calib.results.predictions import Estimate
from calib.uncertainty import emulator
from calib.uncertainty.chains import sample
from calib.uncertainty.likelihood import best_temper
from calib.uncertainty.valley import valley


def observe(path, times):
    path.write_text("time (s),total\n0,0\n" + "".join(f"{times[n - 1]},{n}\n" for n in range(5, 61, 5)))
    return path


def calibrated(client, folder, times, simulator="toys:queue"):
    options = {"set": {"people": 60, "door_width": 1}, "vary": {"a": "0.2:1:log", "b": "0.5:2.5:log"}}
    target = observe(folder / "counts.csv", times)
    calib.calibrate(target, simulator=simulator, **options, budget=60, out=folder / "run", client=client)
    return folder / "run"


@pytest.fixture(scope="module")
def recovery(client, tmp_path_factory):
    times = queue({"a": 0.5, "b": 1.1, "people": 60, "door_width": 1}, 1)
    with without_reports():
        run = calibrated(client, tmp_path_factory.mktemp("recovery"), times, "toys:clogging")
        return run, times, calib.infer_posterior(run, budget=800, client=client)


def test_a_recovery_test_gives_the_known_posterior(recovery):
    """Sixty Gamma(8) gaps determine the pace a·b to 1/√480, and nothing else."""
    run, times, result = recovery
    samples = xr.open_zarr(run / "posterior.zarr", group="posterior")
    pace = np.log(samples.a * samples.b).values
    assert pace.mean() == pytest.approx(np.log(times[-1] / 60), abs=0.02)
    assert pace.std() == pytest.approx(480**-0.5, rel=0.25)
    assert result["intervals"]["a"][0] < 0.5 < result["intervals"]["a"][1]
    assert result["intervals"]["b"][0] < 1.1 < result["intervals"]["b"][1]
    assert all(verdict.startswith("not constrained") for verdict in result["verdicts"].values())
    assert result["valley"]["narrowing"] > 10 and [*result["valley"]["exponents"].values()] == pytest.approx(
        [-1], abs=0.05
    )
    assert result["model_fits"] and 0.82 < result["emulator"]["coverage_90"] < 0.97


@pytest.mark.slow
def test_a_side_valley_gets_its_own_weight_however_many_walkers_start_there():
    centres, weights = np.array([[0.2, 0.2], [0.8, 0.8]]), np.array([0.98, 0.02])

    def log_likelihood(units):
        return logsumexp(-0.5 * (((units[:, None] - centres) / 0.03) ** 2).sum(axis=2), axis=1, b=weights)

    guesses = np.tile(centres, (150, 1)) + np.random.default_rng(0).normal(0, 0.05, (300, 2))
    assert (sample(log_likelihood, guesses, 0)[0] > 0.5).mean() == pytest.approx(0.02, abs=0.01)


def test_a_curved_valley_gets_a_curved_formula():
    space, a = Space.read({"a": "0.1:10:log", "k_t": "1:100:log"}), np.geomspace(0.1, 10, 999)
    found = valley(space, space.unit({"a": a, "k_t": 5 * a ** (0.5 + 0.2 * np.log(a))}))
    assert found.formula == "k_t ≈ 5 · (a / 1)^(0.50 +0.200 ln(a / 1))"


def test_arviz_reads_the_samples(recovery):
    import arviz

    summary = arviz.summary(
        xr.open_datatree(recovery[0] / "posterior.zarr", engine="zarr").posterior.to_dataset().load()
    )
    assert list(summary.index) == ["a", "b"] and (summary.r_hat.astype(float) < 1.05).all()


def test_a_prediction_carries_both_kinds_of_uncertainty(recovery, client):
    run, times, _ = recovery
    total = calib.predict_evacuation(run, set={"door_width": 2}, replicates=600, client=client)["total_time"]
    assert total["50"] == pytest.approx(times[-1] / 2, rel=0.03)
    assert np.log(total["95"] / total["5"]) == pytest.approx(3.29 * (2 / 480) ** 0.5, rel=0.17)
    assert "door_width = 2" in (run / "report.html").read_text()


def test_a_prediction_never_hides_a_clog(recovery, client):
    result = calib.predict_evacuation(recovery[0], set={"door_width": 0.9}, replicates=40, client=client)
    assert result["stalled"] == 10 and result["total_time"]["95"] == "inf" and result["total_time"]["50"] < 50


def test_data_that_the_model_cannot_fit_give_a_warning(client, tmp_path, no_report, short_chains):
    run = calibrated(client, tmp_path, np.arange(1, 61) ** 2 / 100)
    result = calib.infer_posterior(run, budget=300, client=client)
    assert not result["model_fits"] and "cannot fit" in result["warnings"][0]
    assert "cannot fit" in calib.predict_evacuation(run, replicates=2, client=client)["warnings"][0]


def test_a_prediction_for_another_geometry(drill_run, client, tmp_path, no_report, short_chains):
    run = shutil.copytree(drill_run, tmp_path / "run")
    calib.infer_posterior(run, budget=300, client=client)
    (tmp_path / "wide.toml").write_text(
        "geometry = {door_width = 2, room_width = 6, room_depth = 6}\ncrowd.people = 32"
    )
    same, wide = (
        calib.predict_evacuation(run, target=t, replicates=30, client=client)
        for t in (None, tmp_path / "wide.toml")
    )
    assert same["total_time"]["5"] < 9.5 < same["total_time"]["95"] + 1
    assert wide["total_time"]["50"] < 0.7 * same["total_time"]["50"]
    published = calib.predict_evacuation(run, set={"parameter_set": "helbing"}, replicates=2, client=client)
    assert published["changes"] == {"parameter_set": "helbing"}


@pytest.mark.parametrize("noise", [0, 3])
def test_sobol_indices_of_the_ishigami_function(client, tmp_path, noise):
    (tmp_path / "one.csv").write_text("time (s),total\n0,0\n1,1\n")
    ranges = dict.fromkeys("xyz", (-np.pi, np.pi))
    options = {"simulator": "toys:ishigami", "set": {"noise": noise}, "vary": ranges, "budget": 6 * 1024}
    found = calib.analyse_sensitivity(tmp_path / "one.csv", **options, out=tmp_path / "s", client=client)[
        "evacuation_time"
    ]
    signal = 13.845 / (13.845 + noise**2)
    for order, known in (("first_order", [0.3139, 0.4424, 0]), ("total_order", [0.5576, 0.4424, 0.2437])):
        assert [*found[order].values()] == pytest.approx(
            signal * np.array(known), abs=0.05 if noise else 0.02
        )
        assert all(
            low < signal * k < high
            for (low, high), k in zip(found[f"{order}_ci"].values(), known, strict=True)
        )
    assert found["noise_share"] == pytest.approx(1 - signal, abs=0.05)


def test_sensitivity_joins_its_own_calibration_only(toy_run, client, tmp_path):
    run = shutil.copytree(toy_run, tmp_path / "run")
    first, second = (calib.analyse_sensitivity(run=run, budget=80, seed=s, client=client) for s in (0, 1))
    assert first["error"] != second["error"]
    assert "<h2>Sensitivity" in (run / "report.html").read_text()
    with pytest.raises(calib.InputError, match="different job"):
        calib.analyse_sensitivity(**TOY, set={"b": 1}, out=run, client=client)


def test_without_a_budget_the_posterior_spends_by_need(recovery, client, tmp_path, no_report):
    run = shutil.copytree(recovery[0], tmp_path / "run")
    found = calib.infer_posterior(run, client=client)
    samples = xr.open_zarr(run / "posterior.zarr", group="posterior")
    assert found["runs"] < 800 and np.log(samples.a * samples.b).values.std() == pytest.approx(
        480**-0.5, rel=0.25
    )


@pytest.mark.parametrize("parameters", [1, 3])
def test_the_emulator_predicts_as_scikit_learn_does(parameters):
    rng = np.random.default_rng(0)
    known, asked = rng.random((40, parameters)), rng.random((70, parameters))
    values = np.sin(np.outer([2, 5], known.sum(axis=1))) + rng.normal(0, 0.1, (2, 40))
    processes = [emulator._fit_process(known, own, rng.uniform(0, 0.01, 40), None) for own in values]
    means, deviations = np.transpose([own.predict(asked, return_std=True) for own in processes], (1, 2, 0))
    np.testing.assert_allclose(emulator._Predictor(processes).at(asked), [means, deviations**2], atol=1e-8)


@pytest.mark.parametrize(("true_scatter", "temper"), [(0.1, 1.0), (0.15, 0.45)])
def test_a_likelihood_that_is_too_sure_of_itself_is_tempered(true_scatter, temper):
    rng, slopes = np.random.default_rng(0), np.array([1.0, -1.0, 0.5])
    surrogate = SimpleNamespace(
        censored=np.zeros(3, bool),
        predict=lambda units: (units * slopes, np.tile(0.01 * np.eye(3), (len(units), 1, 1))),
    )
    points = [
        emulator.Sample(unit, unit * slopes + rng.normal(0, true_scatter, (5, 3)))
        for unit in rng.random((80, 1))
    ]
    assert best_temper(surrogate, points) == pytest.approx(temper, abs=0.2)


def test_the_posterior_is_doubted_only_as_far_as_it_decides_the_time():
    rng = np.random.default_rng(0)
    draws, noise = rng.normal(size=(2000, 2)), rng.normal(0, 0.05, 2000)
    rough = SimpleNamespace(emulator=SimpleNamespace(relative_variance=1 / 3), effective_samples=1e9)
    assert doubt_of_posterior(np.exp(noise), draws, rough) < 0.003
    doubt = doubt_of_posterior(np.exp(0.1 * draws[:, 0]), draws, rough)
    assert doubt == pytest.approx(1.645 * 0.1 * np.hypot(0.5, 0.1645), rel=0.05)
    ends = with_doubt(Estimate(runs=60, low=100 * np.exp(-0.03), value=100, high=np.inf), 0.04)
    assert ends == pytest.approx([100 * np.exp(-0.05), np.inf])


@pytest.mark.parametrize("row_times", ["exact", "sampled"])
def test_the_times_of_people_who_took_another_exit_do_not_reach_the_posterior(row_times):
    counts = np.arange(0, 45, 5)
    curve, rng = Counts(tuple(2.0 * counts), tuple(counts.tolist()), row_times), np.random.default_rng
    times = np.append(2.0 * counts, 2.0 * counts + 2)[None]
    made_up = np.where(times > 2 * 36, times + 50, times)  # 36 take this exit, and 40 were counted
    (summary,) = summaries_of_exit(curve, 4)
    np.testing.assert_array_equal(summary.of(made_up, rng(0)), summary.of(times, rng(0)))
