//! Each kernel's throughput beside that of copying memory, and lumping at large sizes.
//!
//! A kernel's bytes are those of the chain, 8 a transition and 4 a state, counted once for each
//! time that the job needs them. No kernel can beat the copy on a chain that is too large for the cache.

mod common;

use std::hint::black_box;
use std::sync::Arc;
use std::time::Duration;

use common::{heading, markcert, markcert_with_memory, row, scratch};
use criterion::{Criterion, SamplingMode, Throughput};
use markcert::certs::{self, Chain, ChainBuilder, Keep, Kind, Rational, Relation, Route, StateId};
use markcert::formats::{ReadOptions, read_model, write_chain};
use markcert::logic::{self, CheckOptions};
use markcert::{Model, relations};

const STEPS: u64 = 100;

/// A walk on a square grid with the goal in one corner, so that mirrored states are bisimilar.
fn grid(kind: Kind, side: u32, weight: impl Fn(u32) -> Rational) -> Chain {
    let mut builder = ChainBuilder::new(kind);
    for (x, y) in (0..side).flat_map(|x| (0..side).map(move |y| (x, y))) {
        let weight = builder.intern_weight(&weight(x * y + x + y));
        let last = side - 1;
        for (to_x, to_y) in
            [(x.max(1) - 1, y), (x, y.max(1) - 1), (x, last.min(y + 1)), (last.min(x + 1), y)]
        {
            let step = certs::Transition {
                target: StateId(to_x * side + to_y),
                action: certs::ActionId::NONE,
                weight,
            };
            builder.push(StateId(x * side + y), step);
        }
    }
    builder.label("goal", [StateId(side * side - 1)]);
    builder.label(
        "even",
        (0..side * side)
            .filter(|state| (state / side + state % side).is_multiple_of(2))
            .map(StateId),
    );
    builder.finish((side * side) as usize).unwrap()
}

fn kernels(criterion: &mut Criterion) {
    let chain = Arc::new(grid(Kind::Dtmc, 1000, |_| Rational::ONE / Rational::from(4)));
    let chain_bytes = (8 * chain.transition_count() + 4 * chain.state_count()) as u64;
    let keep = Keep { labels: vec!["goal".into()], ..Keep::default() };
    let mut group = criterion.benchmark_group("kernels");
    group.sampling_mode(SamplingMode::Flat);
    let mut measure = |name: &str, bytes: u64, work: &mut dyn FnMut()| {
        group
            .throughput(Throughput::Bytes(bytes))
            .bench_function(name, |bencher| bencher.iter(&mut *work));
    };

    let (source, mut target) = (vec![1u8; 1 << 28], vec![2u8; 1 << 28]);
    measure("copy memory", 2 << 28, &mut || black_box(&mut target).copy_from_slice(&source));
    let file = scratch("grid.drn");
    write_chain(&chain, file.as_ref(), None).unwrap();
    let file_bytes = std::fs::metadata(&file).unwrap().len();
    measure("read DRN", file_bytes, &mut || {
        drop(read_model(file.as_ref(), &ReadOptions::default()).unwrap())
    });
    let lump = || relations::reduce_unverified(&chain, Relation::StrongBisim, &keep).unwrap();
    measure("lump", chain_bytes, &mut || drop(lump()));
    let certificate = lump().certificate;
    measure("verify", chain_bytes, &mut || {
        drop(certs::verify(&certificate, Route::Witnesses).unwrap())
    });
    let mut model = Model::from((*chain).clone());
    let properties = logic::parse(
        "property",
        &format!("P=? [ F[{STEPS},{STEPS}] \"even\" ]"),
        &mut [&mut model],
    )
    .unwrap();
    let mut options = CheckOptions::default();
    options.all_states = true;
    measure("sweep", STEPS * chain_bytes, &mut || {
        drop(logic::check(&chain, &properties, &options).unwrap())
    });
}

fn scale() {
    heading(
        "Lumping at scale",
        &["chain", "states", "transitions", "blocks", "read", "lump", "verify", "peak MB"],
    );
    let file = scratch("scale.drn");
    let report = |name: &str, chain: Chain| {
        write_chain(&chain, file.as_ref(), None).unwrap();
        drop(chain);
        let run = markcert_with_memory(["reduce", &file, "--keep", "goal"]);
        let transitions = markcert(["info", &file]).json["transitions"].to_string();
        let mut cells = vec![
            name.into(),
            run.json["states"].to_string(),
            transitions,
            run.json["quotient_states"].to_string(),
        ];
        cells.extend(
            ["read", "reduce", "verify"]
                .map(|phase| format!("{:.2}", run.number(&format!("/seconds/{phase}")))),
        );
        cells.push(format!("{:.0}", run.number("/peak_bytes") / 1e6));
        row(&cells);
    };
    let whole = |number: u32| Rational::from(number + 1);
    report("one rate", grid(Kind::Ctmc, 500, |_| whole(0)));
    report("one rate", grid(Kind::Ctmc, 1120, |_| whole(0)));
    report("one rate", grid(Kind::Ctmc, 3540, |_| whole(0)));
    report("rates i/7, which differ", grid(Kind::Ctmc, 500, |i| whole(i) / whole(6)));
    report(
        "rates 1/i, with no common denominator",
        grid(Kind::Ctmc, 500, |i| Rational::ONE / whole(i)),
    );
    let huge = Rational::from(10).pow(100);
    report("rates 1/(10^100 + i)", grid(Kind::Ctmc, 500, |i| Rational::ONE / (&huge + whole(i))));
    std::fs::remove_file(file).unwrap();
}

fn main() {
    let briefly = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1));
    kernels(&mut briefly.configure_from_args());
    scale();
}
