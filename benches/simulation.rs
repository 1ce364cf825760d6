//! Both simulations on the workstation cluster: beside a naive fixed point, and as the model grows.

mod common;
#[path = "../tests/simulation/naive.rs"]
mod naive;

use std::sync::Arc;
use std::time::Instant;

use markcert::certs::{Chain, Keep, Relation, Route, Statement, verify};
use markcert::formats::{ReadOptions, read_model};
use markcert::relations::{States, relate};

const PREORDERS: [Relation; 2] = [Relation::StrongSim, Relation::WeakSim];

fn cluster(size: usize) -> Arc<Chain> {
    let mut options = ReadOptions::default();
    options.constants.push(("N".into(), size.to_string()));
    Arc::new(read_model(common::corpus("models/cluster.prism").as_ref(), &options).unwrap().chain)
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

fn main() {
    let keep = Keep { labels: vec!["minimum".into(), "premium".into()], ..Keep::default() };
    against_naive(&keep);
    growth(&keep);
}

fn against_naive(keep: &Keep) {
    common::heading(
        "Simulation on cluster N=2, against one linear program per pair and sweep",
        &[
            "relation",
            "states",
            "pairs",
            "found and verified (s)",
            "naive (s)",
            "ratio",
            "LP route (s)",
            "programs",
        ],
    );
    let chain = cluster(2);
    for relation in PREORDERS {
        let (found, seconds) = timed(|| relate(&chain, relation, keep).unwrap());
        let (pairs, naive_seconds) = timed(|| naive::greatest(&chain, relation, keep));
        let (accepted, lp_seconds) = timed(|| verify(&found.certificate, Route::Lp).unwrap());
        common::row(&[
            relation.to_string(),
            chain.state_count().to_string(),
            pairs.len().to_string(),
            format!("{seconds:.3}"),
            format!("{naive_seconds:.2}"),
            format!("{:.0}", naive_seconds / seconds),
            format!("{lp_seconds:.2}"),
            accepted.lp_solved.to_string(),
        ]);
        assert_eq!(found.states, States::Pairs(pairs));
    }
}

fn growth(keep: &Keep) {
    common::heading(
        "Simulation on cluster as N grows",
        &[
            "N",
            "relation",
            "states",
            "pairs",
            "refuted in the quotient",
            "found and verified (s)",
            "verifying (s)",
        ],
    );
    for size in [2, 4, 8, 12, 16] {
        let chain = cluster(size);
        for relation in PREORDERS {
            let (found, seconds) = timed(|| relate(&chain, relation, keep).unwrap());
            let (_, verifying) = timed(|| verify(&found.certificate, Route::Witnesses).unwrap());
            let Statement::Simulation(claim, evidence) = &found.certificate.statement else {
                unreachable!()
            };
            common::row(&[
                size.to_string(),
                relation.to_string(),
                chain.state_count().to_string(),
                claim.pairs.as_ref().map_or(0, Vec::len).to_string(),
                evidence.removed.len().to_string(),
                format!("{seconds:.2}"),
                format!("{verifying:.2}"),
            ]);
        }
    }
}
