//! ECVRF proofs that must fail. `tests/reference.rs` has the examples of RFC 9381.

use curve25519_dalek::Scalar;
use cycledger_protocol::crypto::vrf::{Proof, SecretKey, verify};
use cycledger_protocol::{PublicKey, encode};

#[test]
fn a_proof_holds_for_one_key_and_one_input_and_no_bit_of_it_is_spare() {
    let key = SecretKey::from_seed([1; 32]);
    let (value, proof) = key.prove(b"round 1");

    assert_eq!(verify(&key.public(), b"round 1", &proof), Some(value));
    assert_eq!(verify(&key.public(), b"round 2", &proof), None);
    assert_eq!(verify(&SecretKey::from_seed([2; 32]).public(), b"round 1", &proof), None);
    assert_eq!(verify(&PublicKey([0; 32]), b"round 1", &proof), None);
    for byte in 0..80 {
        let mut bytes = encode(&proof);
        bytes[byte] ^= 1;
        assert_eq!(verify(&key.public(), b"round 1", &borsh::from_slice(&bytes).unwrap()), None);
    }
}

#[test]
fn a_response_with_the_group_order_added_is_refused() {
    let key = SecretKey::from_seed([1; 32]);
    let (_, proof) = key.prove(b"round 1");
    let (order_less_one, mut carry) = ((-Scalar::ONE).to_bytes(), 1);
    let response = std::array::from_fn(|index| {
        let sum = u16::from(proof.response[index]) + u16::from(order_less_one[index]) + carry;
        carry = sum >> 8;
        sum as u8
    });

    assert_eq!(Scalar::from_bytes_mod_order(response).to_bytes(), proof.response);
    assert_eq!(verify(&key.public(), b"round 1", &Proof { response, ..proof }), None);
}
