//! Functions that must compile, without a warning, and behave as they would bare.

use std::cell::RefCell;
use std::fmt::Display;
use std::pin::Pin;

use helioscope_macros::{counted, timed, traced};

use crate::{block_on, pause, spans_of};

struct Shelf {
    items: Vec<String>,
}

#[traced]
#[timed]
impl Shelf {
    fn new() -> Self {
        Self {
            items: vec!["a".into()],
        }
    }

    fn first_mut(&mut self) -> Result<&mut String, ()> {
        self.items.first_mut().ok_or(())
    }

    async fn last_mut(&mut self) -> &mut str {
        pause().await;
        self.items.last_mut().unwrap()
    }

    fn with(mut self, item: impl Into<String>) -> Self {
        self.items.push(item.into());
        self
    }

    fn iter(&self) -> impl Iterator<Item = impl Display> {
        self.items.iter()
    }

    fn boxed(&self) -> Box<dyn Iterator<Item = &String> + '_> {
        if self.items.is_empty() {
            return Box::new(std::iter::empty());
        }
        Box::new(self.items.iter())
    }

    async fn sliced(self: Pin<&mut Self>) -> &[String] {
        &self.get_mut().items
    }
}

#[test]
fn methods_return_borrows_and_coerce() {
    let _: [_; 7] = spans_of(|| {
        let mut shelf = Shelf::new().with("b");
        shelf.first_mut().unwrap().push('!');
        block_on(shelf.last_mut()).make_ascii_uppercase();
        assert_eq!(shelf.iter().next().unwrap().to_string(), "a!");
        assert_eq!(shelf.boxed().count(), 2);
        assert_eq!(block_on(Pin::new(&mut shelf).sliced()), ["a!", "B"]);
    });
}

#[test]
fn generics_closures_and_odd_arguments_work() {
    #[traced]
    fn trimmer() -> impl Fn(&str) -> &str {
        |text| text.trim()
    }
    #[traced(tags(item))]
    async fn repeat<T, const N: usize>(item: T) -> Result<impl Iterator<Item = T>, ()>
    where
        T: Copy + Display,
    {
        Ok([item; N].into_iter())
    }
    #[counted]
    #[traced(tags(low))]
    fn odd(
        mut sum: u8,
        &[low, ..]: &[u8; 2],
        #[cfg(any())] gone: Missing,
        #[expect(unused_variables)] spare: u8,
    ) -> u8 {
        #![allow(unused_parens)]
        sum += (low);
        sum
    }
    #[traced]
    extern "C" fn named_like_ours(span: u8, outcome: u8, call: u8) -> u8 {
        span + outcome + call
    }
    let [_, _, odd, _] = spans_of(|| {
        assert_eq!(trimmer()(" a "), "a");
        assert_eq!(block_on(repeat::<_, 3>('x')).unwrap().count(), 3);
        assert_eq!(odd(1, &[2, 9], 0), 3);
        assert_eq!(named_like_ours(1, 2, 3), 6);
    });
    odd.assert_tag("low", 2);
}

#[test]
fn unfinished_bodies_compile() {
    #[traced]
    #[timed]
    fn plain() -> Result<u8, String> {
        unreachable!()
    }
    #[traced]
    async fn opaque() -> impl Sized {
        unreachable!()
    }
    #[traced]
    #[timed]
    async fn endless() -> ! {
        unreachable!()
    }
    let _: [_; 3] = spans_of(|| {
        assert!(std::panic::catch_unwind(plain).is_err());
        assert!(std::panic::catch_unwind(|| block_on(opaque())).is_err());
        assert!(std::panic::catch_unwind(|| block_on(endless())).is_err());
    });
}

struct Noisy<'a>(u8, &'a RefCell<Vec<u8>>);

impl Drop for Noisy<'_> {
    fn drop(&mut self) {
        self.1.borrow_mut().push(self.0);
    }
}

macro_rules! dropping {
    ($(#[$attribute:meta])* $name:ident $($asyncness:ident)?) => {
        impl Noisy<'_> {
            $(#[$attribute])*
            $($asyncness)? fn $name(self, moved: Self, _: Self, (_kept, _): (Self, Self), _unused: Self) {
                let _local = Noisy(9, moved.1);
                if moved.0 == 0 {
                    drop(moved);
                }
            }
        }
    };
}

dropping!(bare);
dropping!(
    #[traced]
    #[timed]
    wrapped
);
dropping!(bare_async async);
dropping!(#[counted] #[traced] wrapped_async async);

#[test]
fn arguments_drop_in_the_same_order() {
    macro_rules! order {
        ($method:ident, $run:expr) => {{
            let log = RefCell::default();
            let noisy = |id| Noisy(id, &log);
            $run(noisy(1).$method(noisy(2), noisy(3), (noisy(4), noisy(5)), noisy(6)));
            log.take()
        }};
    }
    assert_eq!(order!(bare, |()| ()), [9, 6, 4, 5, 3, 2, 1]);
    assert_eq!(order!(wrapped, |()| ()), order!(bare, |()| ()));
    assert_eq!(
        order!(wrapped_async, block_on),
        order!(bare_async, block_on)
    );
}
