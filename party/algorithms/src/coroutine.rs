//! Runs an algorithm one wait at a time, with no executor.
//!
//! The algorithm's [`Node`](crate::Node) leaves a [`Request`] with a [`Requester`] and suspends.
//! Whoever holds the [`Coroutine`] serves the request by any means, and resumes it with the
//! [`Reply`].

use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::Cell;
use core::future::poll_fn;
use core::pin::Pin;
use core::task::{Context, Poll, Waker};

use crate::{Error, Message, Qubit, Result};

pub enum Request {
    Measure(Vec<Qubit>),
    Exchange(Vec<Message>),
    /// Asks for one bit, which is 1 with this probability.
    Draw(f64),
    /// A request that only a program makes. The program's node keeps it, and its answer.
    Call,
}

pub enum Reply {
    Bits(Vec<bool>),
    Messages(Vec<Message>),
    Failed(Error),
    /// The node has the answer to its [`Request::Call`].
    Answered,
}

pub enum Pause<T> {
    Waiting(Request),
    Ended(Result<T>),
}

#[derive(Default)]
struct Slots {
    request: Cell<Option<Request>>,
    reply: Cell<Option<Reply>>,
}

/// The algorithm's end of a [`Coroutine`].
pub struct Requester(Rc<Slots>);

impl Requester {
    pub fn measure(&mut self, qubits: Vec<Qubit>) -> impl Future<Output = Result<Vec<bool>>> {
        self.ask(Request::Measure(qubits), |reply| match reply {
            Reply::Bits(bits) => Some(bits),
            _ => None,
        })
    }

    pub fn draw(&mut self, probability: f64) -> impl Future<Output = Result<bool>> {
        self.ask(Request::Draw(probability), |reply| match reply {
            Reply::Bits(bits) => bits.first().copied(),
            _ => None,
        })
    }

    #[inline]
    pub fn exchange(
        &mut self,
        outgoing: Vec<Message>,
    ) -> impl Future<Output = Result<Vec<Message>>> {
        self.ask(Request::Exchange(outgoing), |reply| match reply {
            Reply::Messages(incoming) => Some(incoming),
            _ => None,
        })
    }

    pub fn call(&mut self) -> impl Future<Output = Result<()>> {
        self.ask(Request::Call, |_| Some(()))
    }

    /// Makes a request. `read` takes the answer from a reply of the right kind. This is no `async fn`,
    /// because each of those would copy the request and the reply once more.
    #[inline]
    fn ask<T>(
        &mut self,
        request: Request,
        read: impl Fn(Reply) -> Option<T>,
    ) -> impl Future<Output = Result<T>> {
        let mut request = Some(request);
        poll_fn(move |_| {
            if request.is_some() {
                self.0.request.set(request.take());
                return Poll::Pending;
            }
            match self.0.reply.take() {
                None => Poll::Pending,
                Some(Reply::Failed(error)) => Poll::Ready(Err(error)),
                Some(reply) => Poll::Ready(match read(reply) {
                    Some(answer) => Ok(answer),
                    None => Err(Error::Runtime),
                }),
            }
        })
    }
}

/// A coroutine's future.
pub type Boxed<'a, T> = Pin<Box<dyn Future<Output = Result<T>> + 'a>>;

pub struct Coroutine<'a, T> {
    future: Option<Boxed<'a, T>>,
    slots: Rc<Slots>,
}

impl<'a, T> Coroutine<'a, T> {
    pub fn new<F: Future<Output = Result<T>> + 'a>(body: impl FnOnce(Requester) -> F) -> Self {
        Self::boxed(|requester| Box::pin(body(requester)))
    }

    /// Like [`new`](Self::new), for a future whose type is already erased.
    pub fn boxed(body: impl FnOnce(Requester) -> Boxed<'a, T>) -> Self {
        let slots = Rc::<Slots>::default();
        Self { future: Some(body(Requester(slots.clone()))), slots }
    }

    /// Runs to the next wait. `reply` answers the previous request, and is `None` at the start.
    #[inline]
    pub fn resume(&mut self, reply: Option<Reply>) -> Pause<T> {
        let Some(future) = &mut self.future else { return Pause::Ended(Err(Error::Runtime)) };
        self.slots.reply.set(reply);
        let result = match future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(result) => result,
            Poll::Pending => match self.slots.request.take() {
                Some(request) => return Pause::Waiting(request),
                None => Err(Error::Runtime),
            },
        };
        self.future = None;
        Pause::Ended(result)
    }
}
