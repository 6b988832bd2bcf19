//! Away from the checkout.
