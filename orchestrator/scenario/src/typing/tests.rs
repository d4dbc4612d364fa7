use crate::{Overrides, parse};

/// The first line of the refusal, without its place.
fn refusal(text: &str) -> String {
    let shown = parse("my.toml", text, &Overrides::default()).expect_err(text).to_string();
    shown.lines().next().unwrap().split_once(": ").unwrap().1.into()
}

#[test]
fn a_mistyped_value_is_told_the_one_that_works() {
    let cases: [(&str, &[&str], &str); 17] = [
        ("[adversary]\nshare = ", &["20%", "'20%'", "20 %", "0,2", ".2", "1/5", "\"0.2\"", "２０％"], "0.2"),
        ("rounds = ", &["4.0", "'4'", "4.", "04", "4 rounds", "4L", "[4]", "4,0"], "4"),
        ("[network]\nnodes = ", &["1,000", "1 000", "1\u{a0}000", "1'000", "1e3", "1k", "'1_000'"], "1000"),
        ("[network]\nnodes = ", &["1.024"], "1024"),
        ("[[fault]]\nkind = ", &["freeze", "\"freeze", "'freeze\"", "['freeze']"], "\"freeze\""),
        ("[[fault]]\nkind = ", &["forge-tally"], "\"forge-tally\""),
        ("[[Fault]]\nkind = 'lie'\nTarget = ", &["leader:1", "leader:1 # it’s the first"], "\"leader:1\""),
        ("[[fault]]\nkind = 'lie'\nphase = ", &["intra"], "\"intra\""),
        ("[[fault]]\nkind = 'lie'\nnodes = ", &["3", "(3)", "'3'"], "[3]"),
        ("[protocol]\npre_query = ", &["True", "TRUE", "yes", "on", "1", "'true'"], "true"),
        ("protocol.reselection = ", &["False", "no", "off", "0"], "false"),
        (
            "[network]\ncapacity = ",
            &["(40, 200)", "40, 200", "[40 200]", "{40, 200}", "[40; 200]"],
            "[40, 200]",
        ),
        ("[adversary]\nbehaviours = ", &["[lie, lazy]", "'lie, lazy'", "lie lazy"], "[\"lie\", \"lazy\"]"),
        ("[adversary]\nbehaviours = ", &["'lie'", "lie"], "[\"lie\"]"),
        ("[[command]]\ntype = 'pay'\ntick = 1\namount = ", &["50.0", "'50'"], "50"),
        ("name = ", &["2024"], "\"2024\""),
        ("name = ", &[r#""C:\Users""#], r#""C:\\Users""#),
    ];
    for (start, typed, cure) in cases {
        for value in typed {
            let shown = refusal(&format!("{start}{value}\n"));
            assert!(shown.ends_with(&format!("; write {cure}")), "{start}{value}\n{shown}");
        }
        parse("my.toml", &format!("{start}{cure}"), &Overrides::default()).unwrap();
    }
}

#[test]
fn a_habit_from_another_language_is_named() {
    let cases = [
        ("// two rounds\nrounds = 2", "a comment starts with `#`"),
        ("/* two\n rounds */", "a comment starts with `#`"),
        ("; two rounds", "a comment starts with `#`"),
        ("Two rounds of trouble", "a comment starts with `#`"),
        ("rounds = 2 // or 3", "a comment starts with `#`"),
        ("rounds = 2 ; for now", "a comment starts with `#`"),
        ("[network] -- small", "a comment starts with `#`"),
        ("rounds = 2;", "remove the `;`"),
        ("name = 'a',", "remove the `,`"),
        ("rounds = 2, seed = 3", "a line of its own"),
        ("rounds == 2", "a single `=`"),
        ("rounds := 2", "a single `=`"),
        ("[[expect]]\nmetric = 'blocks'\nmin >= 2", "TOML has no comparisons"),
        ("description = \"one\ntwo\"", "text of several lines"),
        ("---\nrounds: 3", "not JSON or YAML"),
        ("network {\n nodes = 4\n}", "a heading stands alone"),
        ("[network]\ncapacity = 100", "write [100, 100]"),
        ("[[fault]]\nkind = 'lie'\non = eviction", "write \"eviction\""),
        ("[[fault]]\nkind = 'lie'\non = { type: 'eviction' }", "inside braces too"),
        ("[[fault]]\nkind = 'lie'\nlasts = 5s", "never in seconds"),
        ("[[fault]]\nkind = 'lie'\ntarget = 'all'", "`share = 1`"),
        ("rounds 2", "needs an equals sign"),
        ("let rounds = 2", "write `rounds`"),
        ("[workload]\ncross shard = 0.5", "write `cross_shard`"),
        ("rounds = None", "leave the key out"),
        ("rounds = three", "takes a whole number"),
        ("rounds = 2.5", "takes a whole number"),
        ("[network]\nnodes = 1.000", "write 1 or 1000, whichever you mean"),
        ("[network]\ncapacity = 40..200", "write [40, 200]"),
        ("[network\nnodes = 8", "a heading stands alone"),
        ("[fault]\nkind = 'lie'\n[fault]\nkind = 'lie'", "as `[[fault]]`"),
        ("[network]\n[network]", "under one heading"),
        ("[[fault]]\nkind = 'lie'\nkind = 'lazy'", "repeat the heading"),
        ("fault = [{ round = 1, kind = freeze, count = 2 }]", "write \"freeze\""),
        ("[adversary]\nbehaviours = [\n  'lie',\n  lazy,\n]", "write \"lazy\""),
        ("[[fault]]\nkind = 'lie'\ntarget = 'leader-1'", "write `leader:1`"),
        ("[[fault]]\nkind = 'lie'\ntarget = 'Node[17]'", "write `node:17`"),
        ("[[fault]]\nkind = 'lie'\ntarget = 'committee2'", "write `committee:2`"),
        ("[[fault]]\nkind = 'lie'\ntarget = 'leaders'", "write `leader:*`"),
    ];
    for (text, expected) in cases {
        let shown = refusal(text);
        assert!(shown.contains(expected), "{text}\n{shown}");
    }
}

#[test]
fn a_value_that_would_be_refused_in_turn_is_not_advised() {
    assert_eq!(refusal("adversary.share = 150%"), "`share` takes a share from 0 to 1");
    assert_eq!(
        refusal("[[fault]]\nkind = 'lie'\ntarget = 3"),
        r#"`target` takes one name in quotes, such as "leader:0""#
    );
}

#[test]
fn a_commands_type_is_read_in_any_letter_case() {
    let read = |word| {
        parse("my.toml", &format!("command = [{{ tick = 1, type = '{word}' }}]"), &Overrides::default())
    };
    assert_eq!(read("Pay").unwrap().scenario, read("pay").unwrap().scenario);
}

#[test]
fn no_slip_of_one_character_makes_the_explanation_panic() {
    let text = "name = \"é’\" # a\nfault = [{ kind = 'lie', nodes = [1,\n 2] }]\n[workload]\ninvalid = 0.1\n";
    for (at, _) in text.char_indices() {
        for slip in ["", "=", "[", "{", "(", "\"", "'", "é", "\u{a0}", ",", "/", "\n", "."] {
            let after = text[at..].chars().skip(1).collect::<String>();
            if let Err(refusal) =
                parse("my.toml", &format!("{}{slip}{after}", &text[..at]), &Overrides::default())
            {
                assert!(refusal.to_string().starts_with("my.toml:"));
            }
        }
    }
}
