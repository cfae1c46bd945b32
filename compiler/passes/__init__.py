"""What is proven about a program, or done to it, between the front end and the printers."""
