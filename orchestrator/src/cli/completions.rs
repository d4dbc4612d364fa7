//! `cycledger completions`: clap's scripts, with the presets added. Clap can offer files or fixed words, not both.

use anyhow::Result;
use clap::Command;
use clap_complete::Shell;
use cycledger_scenario::presets;

use crate::terminal::output;

const EXAMPLES: &str = "\
Examples:
  source <(cycledger completions bash)
  cycledger completions zsh > ~/.zfunc/_cycledger";

const BASH: &str = r#"
_cycledger_with_presets() {
    _cycledger "$@"
    local typed="${COMP_WORDS[COMP_CWORD]}" presets word
    [[ ${COMP_CWORD} -ge 2 && ${typed} != -* ]] || return 0
    case "${COMP_WORDS[1]} ${COMP_WORDS[COMP_CWORD-1]}" in
CASES
        *) return 0 ;;
    esac
    COMPREPLY=($(compgen -W "${presets}" -- "${typed}"))
    compopt -o filenames 2>/dev/null
    while read -r word; do
        [[ -n ${word} ]] && COMPREPLY+=("${word}")
    done <<< "$(compgen -f -- "${typed}")"
    return 0
}
complete -F _cycledger_with_presets -o bashdefault -o default cycledger"#;

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The shell to complete in
    #[arg(ignore_case = true)]
    shell: Shell,
}

/// A subcommand that takes the name of a preset.
struct Offer {
    subcommand: String,
    /// The help of that argument.
    help: String,
    /// The flags after which a value comes instead.
    valued_flags: Vec<String>,
    presets: Vec<String>,
}

pub fn completions(&Args { shell }: &Args, mut cli: Command) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut cli, "cycledger", &mut script);
    let mut script = String::from_utf8_lossy(&script).into_owned();
    let offers: Vec<_> = cli.get_subcommands().filter_map(Offer::of).collect();
    match shell {
        Shell::Bash => {
            script += &BASH.replace("CASES", &offers.iter().map(Offer::in_bash).collect::<String>())
        }
        _ => offers.iter().for_each(|offer| offer.add_to(&mut script, shell)),
    }
    output::line(script.trim_end())
}

impl Offer {
    fn of(command: &Command) -> Option<Self> {
        let subcommand = command.get_name().to_owned();
        let mut helps = command.get_positionals().filter_map(|argument| argument.get_help());
        let help = helps.find(|help| help.to_string().contains("preset"))?.to_string();
        let valued = command.get_opts().filter_map(|flag| flag.get_long());
        let mut presets = presets::all_names();
        match &*subcommand {
            "presets" | "check" => {}
            "campaign" => {
                let folders = presets.iter().filter_map(|name| Some(name.split_once('/')?.0.to_owned()));
                let short = presets.iter().map(|name| name.trim_start_matches("campaigns/").to_owned());
                presets = short.chain(folders.filter(|folder| folder != "campaigns")).collect();
                presets.dedup();
            }
            _ => presets.retain(|name| !name.starts_with("campaigns/")),
        }
        Some(Self {
            subcommand,
            help,
            valued_flags: valued.map(|flag| format!("--{flag}")).collect(),
            presets,
        })
    }

    fn in_bash(&self) -> String {
        let Self { subcommand, valued_flags, presets, .. } = self;
        let values =
            valued_flags.iter().map(|flag| format!("        \"{subcommand} {flag}\") return 0 ;;\n"));
        values.collect::<String>()
            + &format!("        \"{subcommand} \"*) presets=\"{}\" ;;\n", presets.join(" "))
    }

    fn add_to(&self, script: &mut String, shell: Shell) {
        let (Self { subcommand, help, presets, .. }, words) = (self, self.presets.join(" "));
        let mut insert_after = |heading: String, line: fn(&String) -> String| {
            let lines: String =
                presets.iter().map(|preset| format!("\n            {}", line(preset))).collect();
            *script = script.replacen(&heading, &format!("{heading}{lines}"), 1);
        };
        match shell {
            Shell::Elvish => insert_after(format!("&'cycledger;{subcommand}'= {{"), |preset| {
                format!("cand {preset} 'Preset'")
            }),
            Shell::PowerShell => insert_after(format!("'cycledger;{subcommand}' {{"), |preset| {
                format!(
                    "[CompletionResult]::new('{preset}', '{preset}', [CompletionResultType]::ParameterValue, 'Preset')"
                )
            }),
            Shell::Fish => {
                let condition = format!("__fish_cycledger_using_subcommand {subcommand}");
                *script += &format!("complete -c cycledger -n '{condition}' -a '{words}' -d Preset\n");
            }
            Shell::Zsh => {
                let help_start = help.split([':', '[', '\'', '`']).next().unwrap_or_default();
                let action = script.find(&format!("({subcommand})\n_arguments")).and_then(|case| {
                    let line = case + script[case..].find(&format!(" -- {help_start}"))?;
                    let end = line + script[line..].find("' \\\n")?;
                    Some(script[..end].rfind(':')? + 1..end)
                });
                action
                    .into_iter()
                    .for_each(|action| script.replace_range(action, &format!("{{_files; compadd {words}}}")));
            }
            _ => {}
        }
    }
}
