"""The page to which a certificate's QR code leads. It needs no log-in."""
