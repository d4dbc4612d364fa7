//! `make bench`: unit costs, the floor that follows from them, and each case beside its baseline.
//!
//! `make bench CASES="large sim"` runs only those cases. A scenario file or preset is measured as a case too.
//! `make bench AGAINST=path/to/cycledger` also runs some of them in turns with that binary.

mod campaign;
mod cases;
mod compare;
mod debugger;
mod explore;
mod live;
mod measure;
mod system;
mod table;
mod units;

use anyhow::{Result, ensure};

use self::cases::{Bench, CASES};
use self::compare::Other;
use self::units::Units;

const BINARY: &str = env!("CARGO_BIN_EXE_cycledger");
const AGAINST: &str = "--against=";

fn main() -> Result<()> {
    let mut names: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let [role, port] = &names[..]
        && role == "echo"
    {
        return units::echo(port.parse()?);
    }
    let against = names.extract_if(.., |name| name.starts_with(AGAINST)).last();
    let other = against.map(|flag| Other::at(&flag[AGAINST.len()..])).transpose()?;
    ensure!(cfg!(target_os = "linux"), "the benchmark reads CPU time and memory from Linux's /proc");
    if names.is_empty() {
        names = CASES.iter().map(|(name, _)| (*name).to_owned()).collect();
    }
    let chosen = names.iter().map(|name| cases::named(name)).collect::<Result<Vec<_>>>()?;

    println!("{}", system::hardware());
    let units = Units::measure()?;
    println!(
        "Unit costs: VRF check {:.1} µs, batched signature check {:.1} µs, message {:.1} µs",
        units.vrf * 1e6,
        units.batched * 1e6,
        units.message * 1e6
    );
    let mut bench = Bench::new(units, other);
    for (name, case) in names.iter().zip(chosen) {
        println!("\n== {name}");
        case(&mut bench)?;
    }
    Ok(())
}
