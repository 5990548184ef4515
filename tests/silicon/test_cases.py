"""The keys and the defaults of particles that flow."""

import numpy as np
import pytest
from support import silicon
from support.swelling_sphere import SLOPE, THERMAL

from ssb_dolfinx.case import parse_case, provenance
from ssb_dolfinx.errors import InputError
from ssb_dolfinx.model import materials
from ssb_dolfinx.phases import Phase


def test_the_solids_around_silicon_yield_unless_they_are_told_not_to():
    case = parse_case(silicon.film())
    assert case.materials.electrolyte.yield_strength == pytest.approx(22e9 / 30)
    assert case.materials.additive.yield_strength == pytest.approx(10e9 / 30)
    listed = [each["key"] for each in provenance.estimates(case, list(Phase)[:1])]
    assert "materials.electrolyte.yield_strength" in listed
    for given, kept in ((None, None), ("100 MPa", 1e8)):
        case = parse_case(silicon.film(electrolyte={"yield_strength": given}))
        assert case.materials.electrolyte.yield_strength == kept


@pytest.mark.parametrize(
    "material", [{"yield_strength": None}, {"preset": "NMC622", "yield_strength": "2 GPa"}]
)
def test_they_stay_elastic_beside_any_other_particle(material):
    case = parse_case(silicon.film(silicon=material | {"initial_stoichiometry": 0.5}))
    assert not case.materials.electrolyte.is_inelastic


def test_the_silicon_of_format_1_stays_elastic():
    case = parse_case(silicon.film(format_version=1))
    assert not case.is_inelastic and case.materials.cathode.youngs_modulus == 50e9


def test_it_has_a_skin_in_the_papers_model_too():
    assert parse_case(silicon.film(model="paper")).solver.skin
    assert not parse_case(silicon.film(model="paper", silicon={"yield_strength": None})).solver.skin


def test_stress_moves_no_lithium_out_of_what_is_empty_or_into_what_is_full():
    case, x = parse_case(silicon.film()), np.array([-0.05, 0, 0.02, 0.5, 0.95, 1, 1.05])
    room, steepness = (
        f(case.materials.cathode, case) for f in (materials.room, materials.steepness)
    )
    found = room(x)[0] / steepness(x)[0]
    np.testing.assert_allclose(found, np.where((x > 0) & (x < 1), -THERMAL / SLOPE(x), 0), 1e-3)


@pytest.mark.parametrize(
    ("material", "sections", "words"),
    [
        ({"yield_strength": "1 - 2*x GPa"}, {}, "must be above 0"),
        ({"yield_strength": "100 + x GPa"}, {}, "above youngs_modulus"),
        ({"yield_strength": "1 + x"}, {}, "no unit"),
        ({"creep_rate": "1e-3 /s"}, {}, "also needs creep_stress"),
        ({}, {"method": "embedded"}, "need `method: cutfem`"),
        (
            {"lattice_a": "1 + 0.1*x", "lattice_c": "1 + 0.2*x"},
            {"interfaces": {"particle_contacts": {}}},
            "swells alike in all directions",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused(material, sections, words):
    with pytest.raises(InputError, match=words):
        parse_case(silicon.film(silicon=material, **sections))
