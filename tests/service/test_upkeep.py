from edge_sync.service.rollback import request_rollback
from tests.service.rig import with_settings


async def test_old_plans_are_pruned_but_not_the_audit_trail_or_the_way_back(long_rig):
    rig = long_rig
    for seed in range(3):
        corridor = with_settings(rig.corridor, "planning", seed=seed)
        await rig.restart(corridor=with_settings(corridor, "service", keep_plans_days=1))
        await rig.pushed()
    audited = len(rig.history().audit)
    rig.clock.advance(24 * 3600 + 1)
    await rig.daemon.upkeep.run()
    assert rig.states() == ["replaced", "active"] and len(rig.history().audit) == audited
    rig.do(request_rollback)
    await rig.once()
    assert rig.timings() == rig.timings_of(2)
